"""Whether each reordered part is bought by every site that uses it, or supplied through the network."""
