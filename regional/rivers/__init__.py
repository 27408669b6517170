"""Values along the river network: adopted values, the balance at confluences, profiles and diagrams."""
