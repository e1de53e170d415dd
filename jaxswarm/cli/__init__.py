"""The `jaxswarm` command."""
