"""From a spec to stored runs: spec -> plan -> workers -> store."""
