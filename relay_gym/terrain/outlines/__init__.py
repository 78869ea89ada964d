"""Maps made from the outlines of buildings, such as OpenStreetMap has."""

SUFFIXES = (".geojson", ".json", ".gpkg", ".shp", ".osm", ".pbf")
