#include "bindings/common.hpp"
#include "registration/align.hpp"

namespace pyctrl {
namespace {

Points PointsOf(const Numbers& rows) {
  if (rows.ndim() != 2 || rows.shape(1) != 3) throw std::invalid_argument("rows of x, y, z needed");
  Points points(rows.shape(0));
  for (std::size_t i = 0; i < points.size(); ++i) {
    points[i] = Eigen::Map<const Vector3d>(rows.data() + 3 * i).cast<float>();
    if (!(points[i].norm() < 1e6f)) throw std::invalid_argument("finite points needed");
  }
  return points;
}

Numbers RowsOf(const Points& points) {
  Numbers rows({static_cast<py::ssize_t>(points.size()), py::ssize_t{3}});
  for (std::size_t i = 0; i < points.size(); ++i) {
    std::copy_n(points[i].data(), 3, rows.mutable_data() + 3 * i);
  }
  return rows;
}

}  // namespace

void BindRegistration(py::module_& m) {
  py::class_<Patch>(m, "Patch")
      .def(py::init([](const Numbers& points, const Numbers& normals, float voxel_m) {
             if (points.size() != normals.size() || !(voxel_m > 0)) {
               throw std::invalid_argument("a normal for each point needed, and a voxel");
             }
             return Patch{PointsOf(points), PointsOf(normals), voxel_m};
           }),
           "points"_a, "normals"_a, "voxel_m"_a)
      .def_static(
          "seen",
          [](const Numbers& points, const Vector3d& eye, float voxel_m) {
            if (!(voxel_m > 0)) throw std::invalid_argument("a voxel needed");
            return PatchOf(PointsOf(points), eye.cast<float>(), voxel_m);
          },
          "points"_a, "eye"_a, "voxel_m"_a)
      .def_property_readonly("points", [](const Patch& p) { return RowsOf(p.points); })
      .def_property_readonly("normals", [](const Patch& p) { return RowsOf(p.normals); });
  py::class_<Alignment>(m, "Alignment")
      .def_readonly("T_target_source", &Alignment::T_target_source)
      .def_readonly("overlap", &Alignment::overlap);
  m.def("refine", &Refine, "source"_a, "target"_a, "guess"_a, WithoutLock());
  m.def("align", &Align, "source"_a, "target"_a, WithoutLock());
}

}  // namespace pyctrl
