"""What every route shares: the application, its middleware, dependencies and error pages."""
