"""The forward model of grids and boreholes, on a mesh that is fine only near the electrodes."""
