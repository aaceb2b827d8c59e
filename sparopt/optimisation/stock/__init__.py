"""The search for the best stock of one network, with its order quantities and repair options given."""
