"""The methods that sparopt is compared with. They share no code with it."""
