"""The county, joint and drivers models. All but the joint one are lists of the engine's terms."""
