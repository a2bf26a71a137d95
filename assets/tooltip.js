// The body of the map's tooltip. Bokeh supplies special_vars, and the map supplies source, masks and flags.
const row = special_vars.index;
const {estimate, lower, upper, mask} = source.data;
if (mask[row] >= 0) {
  return `Masked: ${masks[mask[row]].toLowerCase()}.`;
}
const interval = `${lower[row].toFixed(1)} to ${upper[row].toFixed(1)}`;
const raised = flags.filter((_, bit) => source.data.flags[row] & (1 << bit));
const caution = raised.length ? ` Flagged: ${raised.join(", ")}. Click to read why.` : "";
return `${estimate[row].toFixed(1)} years (95% interval ${interval}).${caution}`;
