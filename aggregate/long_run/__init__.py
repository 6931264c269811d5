"""Where the equations end up: equilibria, growth through random years, sustainability."""
