"""The models beyond the papers: any lifetime, stress profile and pattern of masking."""
