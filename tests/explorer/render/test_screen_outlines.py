import shapely

from explorer.render.screen_outlines import packed


def test_outlines_are_packed_as_rings_of_steps():
    with_a_hole = shapely.Polygon([(0, 0), (100, 0), (0, 100)], [[(10, 10), (30, 10), (10, 30)]])
    island = shapely.Polygon([(200, 0), (210, 0), (200, 10)])
    assert packed([with_a_hole, shapely.Polygon(), shapely.MultiPolygon([island])])["steps"].tolist() == [
        *(2, 4, 0, 0, 10, 0, -10, 10, 0, -10, 4, 1, 1, 2, 0, -2, 2, 0, -2),
        0,
        *(1, 4, 19, -1, 1, 0, -1, 1, 0, -1),
    ]
    assert len(packed([])["steps"]) == 0
