"""What `import lsqn` offers."""
