from gpu_dvrp.cli import main

main()
