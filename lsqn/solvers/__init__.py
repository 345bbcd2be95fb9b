"""The methods, their line searches and trust regions, and the driver that judges them."""
