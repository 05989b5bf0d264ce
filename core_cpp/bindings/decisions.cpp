#include "bindings/common.hpp"

namespace pyctrl {

void BindDecisions(py::module_&) {}

}  // namespace pyctrl
