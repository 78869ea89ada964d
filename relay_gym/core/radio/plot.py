"""A station's coverage from above, beside the buildings that shape it."""

from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from relay_gym.core.radio.coverage import Coverage


def plot(coverage: Coverage) -> Figure:
    x, y, built, snr, needed, mast, title = coverage
    frame: dict = {"origin": "lower", "extent": (x.min(), x.max(), y.min(), y.max())}
    figure = Figure(figsize=(12, 5.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    image = left.imshow(built, "Greys", vmin=0, **frame)
    figure.colorbar(image, label="Height above the ground (m)", shrink=0.8)
    image = right.imshow(snr, "RdBu", CenteredNorm(needed, 25), **frame)
    label = f"SNR to the station (dB); blue has the {needed:.1f} needed"
    figure.colorbar(image, label=label, shrink=0.8, extend="both")
    for axes in (left, right):
        axes.plot(*mast[:2], "p", color="#f0e442", markeredgecolor="black", markersize=11)
    left.set(xlabel="East (m)", ylabel="North (m)", title="The station, and the buildings")
    right.set(xlabel="East (m)", title=title, facecolor="black")
    return figure
