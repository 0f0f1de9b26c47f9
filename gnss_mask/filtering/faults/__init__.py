"""Telling faulty measurements from clean ones, and recovering from a wrong lock."""
