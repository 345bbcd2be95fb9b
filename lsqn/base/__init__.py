"""What every layer uses: errors, options, text, files, seeds and status."""
