// The cells of a layout. A cell is a list of corners {x, y, beyond}, where `beyond` is the site
// across the edge that starts at that corner, or -1 at the rim.

const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/** The part of a polygon where `excess`, a linear function of position, is not positive. */
function clip(polygon, excess, beyond) {
  return polygon.flatMap((from, index) => {
    const to = polygon[(index + 1) % polygon.length];
    const [here, there] = [excess(from), excess(to)];
    if (here > 0 === there > 0) return here > 0 ? [] : [from];
    const share = here / (here - there);
    const crossing = { x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) };
    return here > 0 ? [{ ...crossing, beyond: from.beyond }] : [from, { ...crossing, beyond }];
  });
}

function regularPolygon(centre, radius, corners, turn) {
  return Array.from({ length: corners }, (_, corner) => {
    const angle = turn + (2 * Math.PI * corner) / corners;
    return { x: centre.x + radius * Math.cos(angle), y: centre.y + radius * Math.sin(angle), beyond: -1 };
  });
}

/** A rounded convex outline that keeps `margin` clear of all points. */
function outline(points, margin) {
  const reach = points.reduce((most, point) => Math.max(most, distance(point, points[0])), 0) + margin;
  let polygon = regularPolygon(points[0], 2 * reach, 4, 0);
  for (const { x, y } of regularPolygon({ x: 0, y: 0 }, 1, 48, 0)) {
    const along = (point) => point.x * x + point.y * y;
    const limit = points.reduce((most, point) => Math.max(most, along(point)), -Infinity) + margin;
    polygon = clip(polygon, (corner) => along(corner) - limit, -1);
  }
  return polygon;
}

/** Gives the cells, and the median distance between nearest sites. Hexagons have a `radius`. */
export function voronoi(sites, users, radius) {
  const others = sites.map((site) => sites
    .map((other, index) => ({ index, apart: distance(site, other) }))
    .filter(({ apart }) => apart > 0)
    .sort((a, b) => a.apart - b.apart));
  const nearest = others.filter((list) => list.length).map(([{ apart }]) => apart).sort((a, b) => a - b);
  const spacing = nearest[nearest.length >> 1]
    ?? 2 * users.reduce((most, user) => Math.max(most, distance(user, sites[0])), radius ?? 1);

  const rim = outline([...sites, ...users], spacing / 2);
  const neighbour = sites[others[0][0]?.index] ?? sites[0];
  const turn = Math.atan2(neighbour.y - sites[0].y, neighbour.x - sites[0].x) + Math.PI / 6;
  const cells = sites.map((site, own) => {
    // Slightly too large, so that each neighbour cuts its edge and is recorded there.
    let cell = radius ? regularPolygon(site, 1.001 * radius, 6, turn) : rim;
    for (const { index, apart } of others[own]) {
      if (cell.every((corner) => 2 * distance(corner, site) < apart)) break;
      const other = sites[index];
      cell = clip(cell, (corner) => distance(corner, site) ** 2 - distance(corner, other) ** 2, index);
    }
    return cell;
  });
  return { cells, spacing };
}
