"""Cosenza and Massidda's study of structured least squares."""
