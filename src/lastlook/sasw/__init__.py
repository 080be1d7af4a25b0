"""Surface waves: from hammer blows to a dispersion curve, a shear-wave profile and site figures."""
