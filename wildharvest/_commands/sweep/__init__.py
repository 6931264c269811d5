"""`sweep`: outcomes over a grid."""
