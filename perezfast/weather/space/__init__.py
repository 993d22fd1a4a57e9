"""Coordinates, boxes, masks, fields and regridding."""
