!> The transport scheme alone, and the control of threads, as f2py sees them.
module api_transport
  use gf_kinds, only: dp, wp
  implicit none
  private
  public :: advect_steps, use_threads, release_threads

contains

  !> Carry q for some steps in a steady flow. With ny = 1, flow_y is not used.
  subroutine advect_steps(nx, ny, nz, spacing, boundary, density, flow_x, flow_y, flow_z, dt, steps, positive, inflow, &
                          q, entered)
    !f2py threadsafe
    !f2py intent(hide) nx, ny, nz
    !f2py integer depend(q) :: nx = shape(q, 0), ny = shape(q, 1), nz = shape(q, 2)
    use gf_transport_grids, only: grid_t, make_grid
    use gf_transport, only: advect, make_steady_wind, make_workspace, workspace_t
    integer, intent(in) :: nx, ny, nz, boundary(3), steps
    real(wp), intent(in) :: spacing(3), density(nz), dt  ! [m], [kg m-3], [s]
    real(wp), intent(in) :: inflow(nz)  ! [q]
    real(wp), intent(in) :: flow_x(nx + 1, ny, nz), flow_y(nx, ny + 1, nz), flow_z(nx, ny, nz + 1)  ! [kg m-2 s-1]
    logical, intent(in) :: positive
    real(wp), intent(inout) :: q(nx, ny, nz)  ! [q]
    real(wp), intent(out) :: entered  ! [q kg]
    type(grid_t) :: grid
    type(workspace_t) :: work
    real(wp), allocatable :: wind(:, :, :, :)
    real(dp) :: in_step
    integer :: step, k

    grid = make_grid(nx, ny, spacing(:2), spacing(3)*[(k, k=0, nz)], boundary, density)
    call make_steady_wind(grid, flow_x, flow_y, flow_z, wind)
    call make_workspace(grid, work)
    entered = 0.0_wp
    do step = 1, steps
      call advect(grid, wind, dt, positive, work, q, in_step, inflow)
      entered = entered + in_step
    end do
  end subroutine advect_steps

  !> Set the number of threads for the calling thread's later calls, and return what it was.
  subroutine use_threads(wanted, before)
    use omp_lib, only: omp_get_max_threads, omp_set_num_threads
    integer, intent(in) :: wanted
    integer, intent(out) :: before

    before = omp_get_max_threads()
    call omp_set_num_threads(max(1, wanted))
  end subroutine use_threads

  !> End the idle threads. A forked child would otherwise wait for ever on threads that it does not have.
  subroutine release_threads(status)
    use omp_lib, only: omp_pause_resource_all, omp_pause_soft
    integer, intent(out) :: status

    status = omp_pause_resource_all(omp_pause_soft)
  end subroutine release_threads
end module api_transport
