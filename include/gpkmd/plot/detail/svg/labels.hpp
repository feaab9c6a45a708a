#pragma once
#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include <gpkmd/plot/detail/svg/marks.hpp>

namespace gpkmd::plot::detail {
/// Puts each label at the nearest free spot: around its point or, on a compass, along the rim.
class LabelPlacer {
 public:
  LabelPlacer(const Area& area, bool on_rim) : area_(area), on_rim_(on_rim) {}

  void draw(Canvas& canvas, const Series& series) {
    std::vector<Label> visible;
    for (Index item = 0; item < series.size(); ++item) {
      const double x = area_.x(series.x(item));
      const double y = area_.y(series.y(item));
      if (!(x > -1 && x < area_.x.length + 1 && y > -1 && y < area_.y.length + 1)) continue;
      visible.push_back({{x, y}, shortened(series.texts[item], 40), series.style.color});
      if (!on_rim_) taken_.push_back({x - 3, x + 3, y + 3, y - 3});
    }
    for (const Label& label : visible) {
      if (on_rim_) {
        place_on_rim(canvas, label);
      } else {
        place_nearby(canvas, label);
      }
    }
  }

 private:
  struct Label {
    Complex point;
    std::string text;
    Color color;
  };

  void place_nearby(Canvas& canvas, const Label& label) {
    for (const double distance : {5.0, 15.0, 27.0}) {
      for (const int turn : {0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, 6}) {
        const Complex direction = std::polar(1.0, turn * pi / 6 - pi / 4);
        if (try_spot(canvas, label, label.point + distance * direction, direction)) return;
      }
    }
  }

  /// Short arrows crowd at the centre, where a label could belong to any of them.
  void place_on_rim(Canvas& canvas, const Label& label) {
    const Complex centre(area_.x(0), area_.y(0));
    const double radius = area_.x(1) - area_.x(0) + 6;
    for (int attempt = 0; attempt < 60; ++attempt) {
      const int turn = attempt % 2 == 0 ? attempt / 2 : -(attempt + 1) / 2;
      const Complex direction = std::polar(1.0, std::arg(label.point - centre) + turn * pi / 90);
      if (try_spot(canvas, label, centre + radius * direction, direction)) return;
    }
  }

  /// Draws the label just beyond `edge`, in `direction`, if there is room.
  bool try_spot(Canvas& canvas, const Label& label, Complex edge, Complex direction) {
    const double half_width = text_width(label.text) / 2 + 2;
    const double half_height = font_size / 2;
    const Complex centre = edge + direction / std::max(std::abs(direction.real()) / half_width,
                                                       std::abs(direction.imag()) / half_height);
    const Box box{centre.real() - half_width, centre.real() + half_width,
                  centre.imag() + half_height, centre.imag() - half_height};
    const bool inside = box.left >= 0 && box.right <= area_.x.length && box.top >= 0 &&
                        box.bottom <= area_.y.length;
    const auto in_the_way = [&box](const Box& other) { return box.overlaps(other); };
    if ((!inside && !on_rim_) || std::any_of(taken_.begin(), taken_.end(), in_the_way))
      return false;
    taken_.push_back(box);
    if (std::abs(edge - label.point) > 7)
      canvas.stroke(
          Path().move(label.point.real(), label.point.imag()).line(edge.real(), edge.imag()),
          soft_ink, 0.8, Dash::dotted);
    canvas.text(centre.real(), centre.imag(), label.text, "middle", hex(label.color),
                R"( font-weight="bold" stroke="#fff" stroke-width="3" paint-order="stroke")");
    return true;
  }

  Area area_;
  bool on_rim_;
  std::vector<Box> taken_;
};
}  // namespace gpkmd::plot::detail
