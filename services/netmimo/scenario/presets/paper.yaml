# The paper's network: 19 hexagonal cells, one user each. Every other key has its default.
name: paper
