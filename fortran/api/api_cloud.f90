!> The cloud model as f2py sees it: a run is made once, over Python's arrays, and stepped by its handle.
module api_cloud
  use, intrinsic :: iso_fortran_env, only: int64
  use gf_kinds, only: dp, wp
  implicit none
  private
  public :: create, destroy, step, buoyant_pressure

contains

  !> pressure to v_base are as in base_state_t. u to lent are the flattened arrays of cloud_state_t, and must last
  !> as long as the run.
  subroutine create(names, nv, values, nx, ny, nz, nu, n_v, nw, cells, nq, columns, z_faces, pressure, exner, density, &
                    density_w, theta_base, qv_base, u_base, v_base, u, v, w, theta, energy, water, phi, falling, &
                    frozen, fallen, frame, entered, lent, handle, refusal)
    !f2py threadsafe
    !f2py intent(hide) nv, nz, nu, n_v, nw, cells, nq, columns
    use gf_named_values, only: named_values_t
    use gf_transport_grids, only: grid_t, make_grid, wall_boundary
    use gf_bulk_schemes, only: scheme_t
    use gf_scheme_arguments, only: read_scheme
    use gf_cloud_state, only: base_state_t, cloud_options_t
    use gf_cloud_model, only: make_cloud_model
    use gf_cloud_runs, only: handle_of, read_options, run_t
    character(len=*), intent(in) :: names
    integer, intent(in) :: nv, nx, ny, nz, nu, n_v, nw, cells, nq, columns
    real(wp), intent(in) :: values(nv)                                  ! [by name]
    real(wp), intent(in), dimension(nz) :: pressure, exner, density     ! [Pa], [1], [kg m-3]
    real(wp), intent(in) :: z_faces(nz + 1), density_w(nz + 1)          ! [m], [kg m-3]
    real(wp), intent(in), dimension(nz) :: theta_base, qv_base          ! [K], [kg kg-1]
    real(wp), intent(in), dimension(nz) :: u_base, v_base               ! [m s-1]
    real(wp), intent(inout), target :: u(nu), v(n_v), w(nw)             ! [m s-1]
    real(wp), intent(inout), target :: theta(cells), water(nq)          ! [K], [kg kg-1 or kg-1]
    real(wp), intent(inout), target :: energy(cells), phi(cells)        ! [m2 s-2]
    real(dp), intent(inout), target :: falling(columns), frozen(columns)  ! [kg m-2 s-1]
    real(dp), intent(inout), target :: fallen(columns), frame(2), entered(1)  ! [kg m-2], [m s-1], [kg]
    integer, intent(inout), target :: lent(1)
    integer(int64), intent(out) :: handle
    character(len=120), intent(out) :: refusal
    type(named_values_t) :: settings
    type(scheme_t), allocatable :: scheme
    type(cloud_options_t) :: options
    type(grid_t) :: grid
    type(run_t), pointer :: run
    real(wp) :: dx
    integer :: boundary(3), entries, rows_of_v
    logical :: axisymmetric, moist

    settings = named_values_t(names, values)
    call settings%get("dx", dx)
    call settings%get("sides_x", boundary(1))
    call settings%get("sides_y", boundary(2))
    boundary(3) = wall_boundary
    call settings%get("axisymmetric", axisymmetric)
    ! A plane is a metre wide, and a ring a radian.
    grid = make_grid(nx, ny, [dx, merge(dx, 1.0_wp, ny > 1)], z_faces, boundary, density, density_w, axisymmetric)
    call settings%get("third_order_z", grid%third_order_z)
    call settings%get("flux_limiter", grid%flux_limiter)
    call read_options(settings, options)
    call settings%get("moist", moist)
    entries = 0
    if (moist) then
      allocate (scheme)
      call read_scheme(settings, scheme)
      entries = count(scheme%carried)
    end if
    rows_of_v = merge(ny + 1, 0, ny > 1)
    call settings%require(min(nx, nz) >= 4 .and. (ny >= 4 .or. ny == 1), "the grid is too small")
    call settings%require(all([nu, n_v, nw, cells, columns] == [(nx + 1)*ny*nz, nx*rows_of_v*nz, nx*ny*(nz + 1), &
                                                               nx*ny*nz, nx*ny]), "the fields do not fit the grid")
    call settings%require(nq == entries*cells, "the water does not fit the scheme")
    refusal = settings%refusal
    handle = 0
    if (.not. settings%complete) return

    allocate (run)
    call make_cloud_model(grid, base_state_t(pressure, exner, theta_base, qv_base, u_base, v_base), options, &
                          run%model, scheme)
    run%air%u(0:nx, 1:ny, 1:nz) => u
    run%air%v(1:nx, 0:rows_of_v - 1, 1:nz) => v
    run%air%w(1:nx, 1:ny, 0:nz) => w
    run%air%theta(1:columns, 1:nz) => theta
    run%air%energy(1:columns, 1:nz) => energy
    run%air%phi(1:columns, 1:nz) => phi
    run%air%water(1:columns, 1:nz, 1:entries) => water
    run%air%falling => falling
    run%air%frozen => frozen
    run%air%fallen => fallen
    run%air%frame => frame
    run%air%entered => entered(1)
    run%air%lent => lent(1)
    handle = handle_of(run)
  end subroutine create

  subroutine destroy(handle)
    use gf_cloud_runs, only: run_of, run_t
    integer(int64), intent(in) :: handle
    type(run_t), pointer :: run

    run => run_of(handle)
    deallocate (run)
  end subroutine destroy

  !> One adaptive step in the time that is left. source is flattened, and has no size if there is none.
  subroutine step(handle, left, source_level, ns, source, dt, place, status)
    !f2py threadsafe
    !f2py intent(hide) ns
    use gf_status, only: status_done
    use gf_cloud_model, only: choose_step, step_cloud
    use gf_cloud_runs, only: run_of, run_t
    integer(int64), intent(in) :: handle
    real(dp), intent(in) :: left  ! [s]
    integer, intent(in) :: source_level, ns
    real(wp), intent(in), target :: source(ns)  ! [kg m-2 s-1 or m-2 s-1]
    real(dp), intent(out) :: dt  ! [s]
    integer, intent(out) :: place(3), status
    type(run_t), pointer :: run
    real(wp), pointer :: by_entry(:, :)

    run => run_of(handle)
    by_entry => null()
    if (ns > 0) by_entry(1:size(run%air%water, 1), 1:size(run%air%water, 3)) => source
    call choose_step(run%model, run%air, left, dt, place, status)
    if (status == status_done) call step_cloud(run%model, real(dt, wp), run%air, place, status, source_level, by_entry)
  end subroutine step

  subroutine buoyant_pressure(handle, cells, phi)
    !f2py threadsafe
    !f2py intent(hide) cells
    use gf_cloud_model, only: find_buoyant_pressure
    use gf_cloud_runs, only: run_of, run_t
    integer(int64), intent(in) :: handle
    integer, intent(in) :: cells
    real(wp), intent(inout) :: phi(cells)  ! [m2 s-2]
    type(run_t), pointer :: run

    run => run_of(handle)
    call find_buoyant_pressure(run%model, run%air, phi)
  end subroutine buoyant_pressure
end module api_cloud
