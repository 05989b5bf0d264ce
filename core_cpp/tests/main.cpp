#include <iostream>

#include "tests/check.hpp"

int main() {
  int failed = 0;
  for (const auto& [name, test] : pyctrl::test::all) {
    try {
      test();
    } catch (const std::exception& error) {
      std::cout << name << " failed, " << error.what() << "\n";
      ++failed;
    }
  }
  std::cout << pyctrl::test::all.size() - failed << " passed, " << failed << " failed\n";
  return failed > 0 || pyctrl::test::all.empty();
}
