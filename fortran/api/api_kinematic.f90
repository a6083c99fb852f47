!> The kinematic model as f2py sees it.
module api_kinematic
  use gf_kinds, only: wp
  implicit none
  private
  public :: advance

contains

  !> All boundaries are open. With ny = 1, flow_y is not used. rates has np = 0, or every process.
  subroutine advance(names, nv, values, nx, ny, nz, nc, nf, np, spacing, pressure, density, flow_x, flow_y, flow_z, &
                     t_inflow, water_inflow, dt, steps, t, water, entered, fallen, rates, refusal)
    !f2py threadsafe
    !f2py intent(hide) nv, nc, nz, nf
    use gf_named_values, only: named_values_t
    use gf_transport_grids, only: grid_t, make_grid, open_boundary
    use gf_transport, only: make_steady_wind
    use gf_bulk_catalogue, only: n_processes
    use gf_bulk_schemes, only: scheme_t
    use gf_scheme_arguments, only: read_scheme
    use gf_kinematic, only: advance_kinematic
    character(len=*), intent(in) :: names
    integer, intent(in) :: nv, nx, ny, nz, nc, nf, np, steps
    real(wp), intent(in) :: values(nv), spacing(3), pressure(nz)  ! [by name], [m], [Pa]
    real(wp), intent(in) :: density(nz), t_inflow(nz), water_inflow(nz, nf)  ! [kg m-3], [K], [kg kg-1 or kg-1]
    real(wp), intent(in) :: dt  ! [s]
    real(wp), intent(in) :: flow_x(nx + 1, ny, nz), flow_y(nx, ny + 1, nz), flow_z(nx, ny, nz + 1)  ! [kg m-2 s-1]
    real(wp), intent(inout) :: t(nc, nz), water(nc, nz, nf), entered(nf)  ! [K], [kg kg-1 or kg-1], [kg or 1]
    real(wp), intent(inout) :: fallen(nc)  ! [kg m-2]
    real(wp), intent(out) :: rates(nc, nz, np)  ! [kg kg-1 s-1 or kg-1 s-1]
    character(len=120), intent(out) :: refusal
    type(named_values_t) :: settings
    type(scheme_t) :: scheme
    type(grid_t) :: grid
    real(wp), allocatable :: wind(:, :, :, :)
    integer :: k

    settings = named_values_t(names, values)
    call read_scheme(settings, scheme)
    call settings%require(nc == nx*ny, "the fields do not fit the flow")
    call settings%require(nf == count(scheme%carried), "the water does not fit the scheme")
    call settings%require(np == 0 .or. np == n_processes, "the rates do not fit the processes")
    refusal = settings%refusal
    if (.not. settings%complete) return
    grid = make_grid(nx, ny, spacing(:2), spacing(3)*[(k, k=0, nz)], spread(open_boundary, 1, 3), density)
    call make_steady_wind(grid, flow_x, flow_y, flow_z, wind)
    call advance_kinematic(scheme, grid, wind, pressure, t_inflow, water_inflow, dt, steps, t, water, entered, fallen, &
                           rates)
  end subroutine advance
end module api_kinematic
