"""Exports that each sum over something, such as ages or years, as the rows of one yearly fit."""
