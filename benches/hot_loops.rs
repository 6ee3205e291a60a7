fn main() {
    firstmotion::benchmarks::run();
}
