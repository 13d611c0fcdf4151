"""From a scenario to a site that can be built: zones, cameras, and what each zone may hold."""
