import numpy as np
import pytest

from edge.errors import CrowdlightError
from edge.files.pictures import save_picture
from edge.sensing.model import Model
from edge.sensing.standardise import balanced
from edge.training.crops import density_map
from edge.training.grounds import ground_photos
from tests import needs
from tests.scenes import Scene


def test_a_density_map_holds_one_person_for_each_head_inside():
    heads = np.array([[0, 0], [31, 20], [63.9, 47.9], [70, 5], [-1, 5]])
    assert density_map(heads, (6, 8), 8).sum() == pytest.approx(3)


def test_soap_fits_correlated_channels_far_better_than_adam():
    torch = needs.module("torch")
    from edge.training.soap import Soap

    def error_after(optimiser_of):
        torch.manual_seed(0)
        pictures = torch.randn(8, 1, 12, 12) + 0.15 * torch.randn(8, 6, 12, 12)
        wanted, layer = torch.nn.Conv2d(6, 4, 3)(pictures).detach(), torch.nn.Conv2d(6, 4, 3)
        layer.weight.data = layer.weight.data.contiguous(memory_format=torch.channels_last)
        optimiser = optimiser_of([{"params": list(layer.parameters())}])
        for step in range(400):
            optimiser.param_groups[0]["lr"] = 0.01 * (1 - step / 400)
            optimiser.zero_grad()
            (error := (layer(pictures) - wanted).square().mean()).backward()
            optimiser.step()
        return error.item()

    assert error_after(Soap) < error_after(torch.optim.Adam) / 10


def test_grounds_of_a_held_out_material_are_never_trained_on(tmp_path):
    for name in ("swatches/gravel-1.jpg", "swatches/Terrazzo-2.jpg", "photos/moss_wood.jpg"):
        save_picture(tmp_path / name, np.zeros((16, 16, 3), np.uint8))
    assert [path.stem for path in ground_photos(tmp_path)] == ["gravel-1"]
    assert len(ground_photos(tmp_path, held_out=True)) == 2


def test_a_slimmed_network_in_8_bits_follows_the_wide_one(tmp_path):
    torch = needs.module("torch")
    from edge.training.export import export
    from edge.training.network import Counter
    from edge.training.quantising import quantised
    from edge.training.recipe import METADATA
    from edge.training.slimming import WIDE_STAGES, WIDE_STEM_KERNEL, slim, wide_counter

    torch.manual_seed(0)
    wide, narrow, picture = Counter(WIDE_STAGES, WIDE_STEM_KERNEL), Counter(), Scene().at(2)
    export(wide, tmp_path / "wide.onnx", ["density"], METADATA)
    samples = balanced(picture)[None]
    slim(narrow, wide_counter(tmp_path / "wide.onnx"), torch.from_numpy(samples))
    (tmp_path / "slim.onnx").write_bytes(quantised(narrow, METADATA, samples))
    maps = [Model(tmp_path / name).density_map(picture) for name in ("wide.onnx", "slim.onnx")]
    assert np.corrcoef(maps[0].ravel(), maps[1].ravel())[0, 1] > 0.9
    with pytest.raises(CrowdlightError, match="not the first release's model"):
        wide_counter(tmp_path / "slim.onnx")


def test_the_papers_classifier_trains_and_runs_in_place_of_the_counter(crowdlight, tmp_path):
    needs.module("torch")
    scene, out = Scene(), tmp_path / "classes.onnx"
    for name, density in (("normal", 0.2), ("semi-crowded", 1.5), ("crowded", 4.0)):
        for number in range(10):
            save_picture(tmp_path / "set" / name / f"{number}.jpg", scene.at(density))
    assert crowdlight("train", tmp_path / "set", "--out", out, "--epochs", 20).code == 0
    (score,) = crowdlight("evaluate", tmp_path / "set", "--model", out, "--json").lines
    assert score["accuracy"] > 0.8 and score["confusion"]["crowded"]["normal"] == 0
    save_picture(tmp_path / "new.jpg", scene.at(4.0))
    (line,) = crowdlight("analyze", tmp_path / "new.jpg", "--model", out, "--json").lines
    assert (line["state"], line["count"]) == ("crowded", None)


def test_the_density_recipe_runs_and_goes_on_from_its_checkpoint(
    crowdlight, data, tmp_path, monkeypatch
):
    needs.module("torch")
    # More crops only round the weights better, and no accuracy is asked of two steps.
    monkeypatch.setattr("edge.training.recipe.CALIBRATION_CROPS", 8)
    command = ("train", "--data", data, "--out", tmp_path / "short.onnx", "--steps")
    assert "step 2: validation error" in crowdlight(*command, 2).out
    first = (tmp_path / "short.onnx").read_bytes()
    assert "validation" not in crowdlight(*command, 2).out
    assert (tmp_path / "short.onnx").read_bytes() == first
    assert Model(tmp_path / "short.onnx").metadata == Model().metadata


def test_the_shipped_model_on_the_test_images(crowdlight, data):
    part_a, part_b = crowdlight("evaluate", "--data", data, "--json").lines
    assert part_a["mean_absolute_error"] <= 95 and part_b["mean_absolute_error"] <= 13
    assert part_b["confusion"]["crowded"]["normal"] == 0 and part_b["accuracy"] >= 0.9


def test_the_gate_learns_to_shut_over_ground_and_stays_open_over_people():
    torch = needs.module("torch")
    from edge.training import gate

    def made_up(crops):
        """People raise one channel of the last stage. The counter sees them everywhere."""
        people = (torch.arange(crops) % 2.0).view(-1, 1, 1, 1).expand(-1, 1, 2, 2)
        stages = [40 + torch.randn(crops, channels, 2, 2) for channels in gate.CHANNELS]
        stages[-1][:, :8] += 4 * people
        return gate.Examples(stages, torch.ones_like(people), people)

    torch.manual_seed(0)
    fitted, unseen = gate.fitted_gate(made_up(600), seed=0), made_up(20)
    unsampled = [
        stage.repeat_interleave(step, 2).repeat_interleave(step, 3)
        for stage, step in zip(unseen.stages, gate.STEPS_BETWEEN, strict=True)
    ]
    scores = fitted(unsampled)
    assert scores[1::2].min() > gate.OPEN and scores[::2].max() < gate.SHUT
