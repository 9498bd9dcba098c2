"""The plots for the field: waypoints, GIS layers, field sheets and maps."""
