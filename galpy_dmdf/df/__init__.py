"""The distribution functions, as galpy classes."""
