"""A polynomial approximation: exact equations for single units and pairs, closed by treating pairs as independent evidence."""
