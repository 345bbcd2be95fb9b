"""Problems from a real CUTEst, through pycutest."""
