"""How far to go: line searches and trust regions."""
