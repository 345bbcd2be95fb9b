"""Al-Baali (2000)."""
