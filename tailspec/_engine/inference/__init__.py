"""Questions put to finished fits: tests, contrasts and scans."""
