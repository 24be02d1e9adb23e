"""The kinds of area. Each module's `build` adds about so many tanks to an area, and operates them to the horizon."""
