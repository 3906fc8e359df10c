"""The verbs, the checks, the number to sign and its gate, plans and studies."""
