"""All that reads or rewrites a jaxpr, or touches a private part of JAX or XLA."""
