#include "bindings/common.hpp"
#include "density/pose_density.hpp"
#include "geometry/body.hpp"

namespace pyctrl {
namespace {

void BindGeometry(py::module_& m) {
  py::class_<Body>(m, "Body").def(
      py::init([](bool cylinder, const std::array<double, 3>& size, int symmetry, double floor_m,
                  bool movable, bool tracked, const Polygon& outline, int open_side,
                  const std::vector<double>& handle) {
        Body body{
            cylinder, {size[0], size[1], size[2]}, symmetry, floor_m, movable, tracked, outline,
            open_side};
        if (handle.size() == 6) {
          body.handle = {false, Vector3d(&handle[3]) / 2, MakePose(Vector3d(&handle[0]))};
        }
        return body;
      }),
      "cylinder"_a, "size_m"_a, "symmetry"_a, "floor_m"_a, "movable"_a, "tracked"_a, "outline"_a,
      "open_side"_a, "handle"_a);
  py::class_<Solid>(m, "Solid")
      .def(py::init<bool, Vector3d, Pose>(), "cylinder"_a, "half_m"_a, "pose"_a)
      .def_readonly("cylinder", &Solid::cylinder)
      .def_readonly("half_m", &Solid::half_m)
      .def_readonly("pose", &Solid::pose);
  py::class_<Stance>(m, "Stance")
      .def(py::init(&StanceOf), "body"_a, "pose"_a)
      .def_readonly("xy", &Stance::xy)
      .def_readwrite("bottom_m", &Stance::bottom_m)
      .def_readonly("height_m", &Stance::height_m)
      .def_readonly("heading_rad", &Stance::heading_rad)
      .def_readonly("half_m", &Stance::half_m)
      .def_readonly("turns", &Stance::turns)
      .def_property_readonly("top_m", &Stance::top_m)
      .def("pose", py::overload_cast<const Stance&>(&PoseOf))
      .def("footprint", &Footprint, "inset_m"_a = 0.0);
  m.def("pieces", &Pieces, "body"_a, "pose"_a);
  m.def("near",
        [](const std::vector<Solid>& some, const std::vector<Solid>& others, double margin_m) {
          for (const Solid& a : some) {
            for (const Solid& b : others) {
              if (Near(a, b, margin_m)) return true;
            }
          }
          return false;
        });
  m.def("gap", &Gap, "a"_a, "b"_a);
}

Placement Row(const double* r) {
  Placement p;
  std::copy(r, r + 3, p.position), std::copy(r + 3, r + 7, p.xyzw);
  return p;
}

Numbers PoseDensity(const Numbers& samples, const Numbers& poses, double bandwidth) {
  for (const Numbers* rows : {&samples, &poses}) {
    if (rows->ndim() != 2 || rows->shape(1) != 7) {
      throw std::invalid_argument("rows of x, y, z and a quaternion needed");
    }
  }
  Numbers result(poses.shape(0));
  double* out = result.mutable_data();
  const py::gil_scoped_release unlocked;
  std::vector<Placement> kernels;
  for (py::ssize_t i = 0; i < samples.shape(0); ++i) kernels.push_back(Row(samples.data() + 7 * i));
  PoseBatch batch;
  for (py::ssize_t first = 0; first < poses.shape(0); first += 256) {
    const py::ssize_t count = std::min<py::ssize_t>(256, poses.shape(0) - first);
    batch.Assign(poses.data() + 7 * first, count);
    batch.Add(DensityOf(kernels, bandwidth));
    for (py::ssize_t i = 0; i < count; ++i) out[first + i] = batch.sum(i);
  }
  return result;
}

}  // namespace
}  // namespace pyctrl

PYBIND11_MODULE(_core, m) {
  pyctrl::BindGeometry(m);
  pyctrl::BindRegistration(m);
  pyctrl::BindRobot(m);
  pyctrl::BindSearch(m);
  pyctrl::BindOperators(m);
  pyctrl::BindDecisions(m);
  pyctrl::BindRelations(m);
  m.def("pose_density", &pyctrl::PoseDensity, "samples"_a, "poses"_a, "bandwidth"_a);
  m.def("instructions", [] { return pyctrl::simd::Best().name; });
}
