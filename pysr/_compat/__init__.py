"""All use of a dependency's private names, in one module for each dependency."""
