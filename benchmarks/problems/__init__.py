"""Problems with known answers, which the benchmarks, the tests and the pages of measurements share."""
