"""Programs that need installed packages. Each has its own process, so that none waits for another's interpreter."""
