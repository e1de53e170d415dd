from jaxswarm.cli.main import main

main(prog_name="jaxswarm")
