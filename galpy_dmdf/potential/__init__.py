"""galpy potentials, and the radial profiles of any spherical one."""
