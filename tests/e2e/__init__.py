"""Tests against real Home Assistant processes."""
